groups: auto
a: 1
b: 3
power: 0.5
