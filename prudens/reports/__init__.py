"""The report and the supervisor's templates, written from the warehouse alone."""
