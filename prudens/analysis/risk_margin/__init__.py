"""The risk margin under other designs than the law's."""
