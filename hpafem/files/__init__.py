"""Problem files, stored solutions and VTU output."""
