"""Great Expectations as the judge of a close's gates. The rules are in prudens/checks/."""
