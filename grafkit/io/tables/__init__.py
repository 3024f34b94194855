"""Series and points from columns with roles."""
