"""From shapes to a curved mesh: tracks, where they meet, and the triangles between them."""
