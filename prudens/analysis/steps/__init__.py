"""The steps of a close that value the quarter again on other assumptions."""
