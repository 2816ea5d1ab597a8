"""Every table, declared once. Readers, gates and the warehouse follow from here."""
