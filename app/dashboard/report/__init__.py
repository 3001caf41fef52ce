"""The commissioning record: one printable page that needs no other file."""
