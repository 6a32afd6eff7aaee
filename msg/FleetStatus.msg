# The monitor sends this when every follower has finished the step.

builtin_interfaces/Time stamp  # Run time of this step, from the start of the run
int64 step                     # Step number, from 0
float64 min_separation      # m, least of any pair during the step that ends here; infinite without a pair
float64 passive_separation  # m, closest approach over the next orbit without thrust; NaN if off
