"""The exact method of a dispatch of one hour, and its front."""
