# Delays from a table, repeated if short; by default, New York flight delays
_target_: nsm_bench.schedules.Trace
path: null
column: null
sent: null
received: null
header: auto
decimal: auto
drop_incomplete: false
columns: null
exclude: null
missing: null
sheet: null
encoding: null
