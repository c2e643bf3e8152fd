"""Numbers, tables and the files in ``assets``, as text."""
