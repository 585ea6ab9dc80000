"""From links between pairs of tables to consensus features over all of them."""
