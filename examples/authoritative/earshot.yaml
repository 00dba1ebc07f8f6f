world:
  map: arena.map
  placement: static
