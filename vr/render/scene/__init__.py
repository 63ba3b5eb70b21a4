"""What is drawn: textures, shapes, and the scenery that is made of them for each world."""
