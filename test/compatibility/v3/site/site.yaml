version: 1
frame: base_link
map: room.yaml
ignore:
  - [[-2.5, -2.5], [-1.5, -2.5], [-1.5, -1.5]]
  - keepout.yaml
lines:
  Tür: [[2.5, 0], [0.5, 0]]
zones:
  "=desk": [[1, 0.1], [2, 0.1], [2, 0.7], [1, 0.7]]
