"""A plan as OpenFlow rules, and a walker that follows them offline."""
