"""Every constant of ScreenMix, and what it trades off. A change to any of them needs a new REVISION."""

import itertools
from typing import NamedTuple

# Starting
DENSITIES = (0.0, 1.0, 0.1, 0.9, 0.02, 0.98, 0.25, 0.75, 0.5)  # of the first strings: the ends of a front, early
RANDOM_STARTS = 7  # in their place in a small space, after its centre: a first model, against evaluations
ENOUGH_STARTS = 20  # with so many starting solutions, those are left out

# Features and moves
MOST_SMALL = 64  # features of a *small* space, which has numbers or choices, and gets a length for each feature
STEPS = 0.003, 0.5  # the least and the most deviation of a step, as a share of a number's range
FEW_NUMBERS = 3  # that one move changes, on average, if it changes several
SIZES_TRIED = 3  # if so many numbers of ones all came back as one, a repair holds that fixed
BESIDE = 0.25  # how much it counts that two items of a permutation are neighbours: tours, against schedules
MOST_PAIRS = 499  # features for that; more pairs share them, which saves time and blurs them
MOST_LEVELS = 64  # the same for the items of one choice
STRIDE = 0.4  # the deviation of a step along the line to a mate, as a share of the way
LONGEST_SHIFT = 4  # places between two bits that are swapped as neighbours
ORDER_EXPLORATION = 3  # a factor on the standard deviation; with less, a schedule settles early on a local optimum
MOVE_MEMORY = 0.98  # of a move's record, each time that it is evaluated: steady, against quick
LEAST_MOVE_RATE = 0.02  # added to each move's rate of success, so that none dies out


# The surrogate
class Kernel(NamedTuple):
    length: float  # as a share of the mean squared distance in the window
    is_sparse: bool  # whether strings with few ones count as further apart
    noise: float


KERNELS = [Kernel(*each) for each in itertools.product((0.7, 3, 100), [False], (1e-5, 2e-2))]
KERNELS += [Kernel(*each) for each in itertools.product((1, 5), [True], (1e-4, 2e-2))]
SAFE_KERNEL = KERNELS[1]  # enough noise for any window
MOST_KERNELS = 3  # that one surrogate uses at once: a fit for each constraint, against time
JITTER = 1e-7
SHARED = 0.1  # the variance of an effect that all features have in common, as a share of that of one's own
WINDOW = 250  # strings that the process is fitted to: accuracy, against a cost that grows with their cube
FRONT_IN_WINDOW = WINDOW // 3  # the others are the latest
TUNE_EVERY = 8  # rounds between two choices of the kernels: a fit, against time
MOST_TREND = 600  # features; the trend's cost grows with their cube
RIDGE = 0.01  # on the trend's slopes
TREND_AFTER = 1.2, 3  # times the window's strings and its features; until then, the window does better alone

REMEMBERED = 3000  # evaluations from which the trend starts again on another scale
FEWEST_WITH_CONSTRAINTS = 10  # evaluations that know each constraint, before they replace those that know only the sum

# The surrogate of a small space. A prior is the centre and the width of a logarithm, and bounds are logarithms too.
LENGTH_PRIOR = 0.6, 1.2  # its centre is a length, times the root of the features
LENGTH_BOUNDS = -4, 6
SIGNAL_PRIOR = (0.5, 1.5)
SIGNAL_BOUNDS = (-3, 7)
NOISE_PRIOR = (-9, 3)
NOISE_BOUNDS = (-13, 0)
TUNE_GROWTH = 1.15  # of the evaluations, between two tunings
TUNING_ROWS = 120  # a fit, against time
TUNING_STEPS = 12
PARAMETER_STEP = 1 / 8  # to which the logarithms are rounded
MOST_OWN_PROCESSES = 10  # more outputs share their kernels, as in a large space

# Scales
PENALTY_GAP = 100  # times the ordinary values' size: less draws in a mere heavy tail, and more misses a mild penalty
SURE_GAP = 1e5  # the same for one number that is a penalty even where the other objectives put it on the front
ONE_NUMBER = 1e-3  # relative; a penalty may have a violation added to it
FAR_SHRINK = 4  # divides the logarithm of a far value's distance
FARTHEST = 1.5  # ranges of the ordinary values, by which it then lies out at most
FEWEST_FOR_LOG = 8  # distinct values
LOG_TAIL = 5  # the least ratio of the largest value to the upper quartile
LOG_EVIDENCE = 0.7  # in nats for each value; with less, a plain cost would be optimised on the wrong scale
LARGEST_VALUE = 1e100  # so that squares stay finite

# The acquisition
EXPLORATION = (0.3, 1.0, 1.5)  # standard deviations in the upper confidence bound; each round draws one
DIRECTIONS = 64  # along which the hypervolume is measured: its resolution, against time
MARGIN = 0.3  # the reference point lies this share of the front's range below it: its ends, against its middle
WIDE_MARGINS = (0.5, 1.0)  # the same in a small space; each round draws one
MANY_MARGIN = 0.2  # in their place from three objectives on, where a wide one spends the budget on corners
MOST_POINTS = 150  # of the front: exactness, against time
MOST_BOXES = 400  # of the region beyond it
ASSUMED_LUCK = 0.5  # standard deviations by which a picked string is taken to beat its mean, so that the next differs
UNLIKELY_COST = 0.05  # of nearness to the front, for each e-fold by which a child is less likely to be feasible
FEASIBLE_OPTIMISM = 0.3  # standard deviations in favour of a constraint, since the best solutions lie on its edge
LIKELY_FEASIBLE = 0.9  # a string that is out counts as found if it is this likely to be feasible


# Screening
class Effort(NamedTuple):
    """A better pick, against time."""

    brood: int  # children in one generation
    depth: int  # generations, so that one evaluation can take several steps
    elite: int  # of a brood, as parents of the next


EFFORT = Effort(96, 4, 12)
SMALL_EFFORT = Effort(128, 6, 4)
MANY_GENES = 300  # beyond so many, a brood shrinks, so that a round takes about as long
LEAST_BROOD = 12
LARGEST_BROOD = 512
FEWEST_MATES = 4  # a smaller front mates with the window
LEAST_VIOLATING = 3  # parents while nothing is feasible
RESCORE_TIMES = 16  # about so often in a large round: diverse picks, against time

# Planning, for bits under several constraints. Its unit is the most that one flip can change a goal.
MOST_PLANNED = 200  # bits; the window could not tell the slopes of many more
MOST_PLANS = 32  # searches side by side: a better plan, against time
PLAN_DEPTH = 32  # the flips of each
PLAN_WORK = 16_000  # searches times bits times constraints, so that many constraints take no longer
PLAN_RIDGE = 1e-3
PLAN_STEP = 2**-12  # of the grid to which the model is rounded
PLAN_RANGE = 2**10
PLAN_MARGIN = 2**-8  # by which a plan beats the front: its finest steps, against the model's error
PLAN_NOISE = 0.5  # added at random to the cost of each flip: searches that differ, against a greedy descent
MISS_COST = 0.5  # of missing a goal at all, since a near miss is no better than any other
WEIGHT_STEP = 1 / 16  # that a missed goal gains in each step: leaving a dead end, against forgetting the others
TABU_STEPS = 1, 5  # for which a flip is not undone

# Sharing the budget. A part's rate is the share by which it would raise the hypervolume while the evaluations grow
# e-fold.
RATE_MEMORY = 0.1  # rates are averaged over this share of the evaluations
LEAST_MEMORY = 10  # and over so many more
LARGEST_GAIN = 0.01  # of one string, since any step is large beside a small front
REPEAT_COST = 0.5  # of a string from the cache
INFEASIBLE_RATE = 30  # over the evaluations squared: the model's credit while there is no front to measure
POWER = 3  # shares follow this power of the rates: decisive, against noisy
PROBEMIX_BONUS = 0.003  # added to its rate, which hands it the budget once all gain little
BLIND_BONUS = 0.02  # the same for blind children, against screened ones
OPENING_BONUS = 0.02 / 300  # for each evaluation so far, while ProbeMix probes and first uses what it found
LINKED = 8  # times that, as long as it finds links
LEAST_SHARE = 0.03  # of the model and of ProbeMix, so that each can show that it has become useful
BLIND_SHARES = 0.05, 0.8  # the least and the most
LEAST_TYPED = 0.7  # the model's share where there are types, which ProbeMix's moves ignore
ALONE = 500  # evaluations for which the model may have the whole budget
ROUND = 60  # a round has one string, and one more for so many evaluations: a fresh model, against time
SMALL_ROUND = 100  # the same in a small space
FADING = 300  # and the square of the evaluations over this, so that a long run has few rounds more than a short one
