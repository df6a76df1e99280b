"""This package holds what the readers share: text, tables, quantities, XML and limits."""
