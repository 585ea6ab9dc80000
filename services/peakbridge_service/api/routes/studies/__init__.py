"""Named studies, their versions and their pending changes."""
