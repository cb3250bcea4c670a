"""Every constant of ProbeMix, and what it trades off. A change to any of them needs a new REVISION.

Other files hold only the numbers by which they tell their stages and rows apart.
"""

# The kinds of task, and their base shares of the budget.
PROBE, ENUMERATE, SPREAD, KICK, MIX, RESTART, BREED = range(7)
SHARES = (0.5, 1.0, 2.0, 3.0, 0.5, 1.0, 2.0)
KINDS = len(SHARES)

# The schedule
FLOOR = 0.12  # what is left of a share without any success: insurance, against waste
FIRST_COST = 10.0  # a kind starts as if this cost had earned it 1; more makes first impressions count less
HORIZON = 200  # evaluations over which success is averaged: steady, against quick
HORIZON_GROWTH = 0.02  # and this share of all so far
IDLE_FADE = 0.9  # of the past success of a kind that has nothing to do
LINK_REWARD = 8.0  # for finding a link
MARGIN_REWARD = 100  # times its margin, for a new member of the front
LEAST_SHARE = 1e-9  # in place of zero, where the schedule divides by it
LEAST_SUCCESS = 1e-300  # likewise
LARGEST_MARGIN = 0.1  # so that one lucky member does not decide the shares
REPEAT_COST = 0.5  # a string from the cache costs no evaluation, but some time
LOOKUPS_A_STEP = 24  # so does going through this many remembered moves

# Subproblems
ONE_OBJECTIVE = 0.2  # the share that aim at an end of the front, and not at its middle
LEAST_WEIGHT = 1e-4  # so that those ends are not weakly dominated
LEAST_DRAW = 1e-9  # so that random weights never sum to zero
TCHEBYCHEFF = 0.2  # the share that choose their start so, which reaches hollows of the front
BEST_STARTS = 4  # a task starts from one of so many best members: variety, against greed
RESCALE_AFTER = 16  # ranges are measured again after members / 16 evaluations: fresh, against time

# Probing
MOST_NEIGHBORS = 24  # a bit with more links makes the graph too dense to be of use
LIST = MOST_NEIGHBORS + 2  # the length of a list of bits: its count, a bit, and that bit's neighbours
LARGEST_BLOCK = 12  # a connected part up to this size is one group, whose 4,096 settings can be tried
HEAD_WEIGHT = 40  # a bit with no earlier partner is this much likelier to be the partner of a later one
MOST_MUDDLED = 8  # probes in a round that a repair or a penalty may spoil, before probing gives up
SAME_EFFECT = 1e-11  # of the values' size: less takes rounding for a link, and more misses weak ones
SAME_WITHIN = 4  # two effects are equal within so many rounding errors, since four values went into them
FLOAT32_WHOLE = 2**24  # float32 holds the whole numbers below this
FLOAT32_ERROR = 2.0**-23  # and others to this share
DECIMALS_SCALE = 1e6  # of a value that was rounded to six decimals
DECIMALS_ERROR = 5.1e-7  # by which it may be off
LOOKS_ROUNDED = 1e-5  # of a millionth: more takes exact values for rounded ones
RANDOM_END_EVERY = 3  # rounds; the others walk to the complement, where most traps show

# The memory of moves
SLOTS_A_BIT = 256  # fewer collisions, against memory
MOST_SLOTS = 2**20
ERROR_RATE = 0.02  # of the running mean of the memory's misses
MOST_COUPLINGS = 4_000_000  # numbers in the pairwise model; a larger problem goes without
PATTERNS_A_BIT = 2  # room for settings of groups: more moves, against the time to rank them
SPARE_PATTERNS = 16
ROUNDING = 1e-12  # a difference below this share of the values is none
PENALISED = 1e299  # values that sum to more hold a penalty, and say nothing about a move
FAR = 2**62  # more than any distance or count

# Climbing and kicking
UNTRIED_GAIN = 1e30  # expected of a move that has not been tried, so that those come first
LARGEST_SLACK = 2  # a climb tries a move that the memory, off by up to so many errors, would favour
PATIENCE = 16  # promising moves that may fail in a row: thorough climbs, against more of them
RISK = 0.1  # the chance of trying a move that is expected to break a constraint; there may be room by now
GROUP_CLIMBS = 8  # one climb in so many also moves groups, which takes most of its time
LARGEST_KICK = 8  # bits: escaping a local optimum, against the length of the climb back
CROSSED_KICKS = 0.15  # the share of kicks that are a crossover instead
NEAR_CANDIDATES = 4  # their mate is the nearest of up to so many members
CONTESTED = 0.4  # the share of random flips that go to a bit on which the front disagrees

# Spreading and enumerating
LEVELS = 4  # each visit to a member trusts the memory less, and the last not at all
LEVEL_SLACK = 0.4  # times the level squared: the errors by which the memory may be off
TIE_MARGIN = ROUNDING / 10  # taken off an expected value, so that rounding alone promises no new point
REVISIT_AFTER = 10  # new moves are tried on old members after members * moves / 10 evaluations
AFFORDABLE = 4  # a group is enumerated once the run has spent this many times its settings
MOST_FOUND = 8  # best settings kept of one group

# Mixing
POOL = 256  # the latest local optima, as donors
DONORS = 6  # for one mix
FRONT_DONOR_EVERY = 2  # one donor in so many is from the front, and the others are local optima

# Breeding
BROOD = 32  # children for one subproblem
MATE_DOUBLINGS = 5  # the mates are its best 2, 4, 8, 16 or 32 members
CROSSOVER = 0.7  # the share of children that have a second parent
ANOTHER_FLIP = 0.3  # the chance of each further mutation
LEAST_DISTANCE = 2  # of a child from its parent, since climbs try the single flips
SCREENED = 8  # draws for a child that looks useful
FEW_SCREENED = 3  # the same beside a large front, which is slow to ask
LARGE_FRONT = 2000

# Taking turns with ScreenMix
MOST_TURNS = 8192  # between two calls of the guest: time in Python, against memory
REPEAT_REFUND = 0.95  # of a turn, for a string from the cache; all of it could keep the guest waiting for ever
