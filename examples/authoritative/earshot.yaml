world: { map: arena.map, placement: balanced }
auth:
  secrets: ["${EARSHOT_SECRET}"]
  guests: { worlds: { main: { views: [{ follow: "{user}", maxRange: 16 }], call: ["player.*"] } } }
