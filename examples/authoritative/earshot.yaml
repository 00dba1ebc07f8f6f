world:
  map: arena.map
  placement: balanced
