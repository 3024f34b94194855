"""Graphs from columns with roles."""
