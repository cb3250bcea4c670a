"""The tests' kernels run this first.

nbval looks at no picture, so each is drawn once and small, to show that it can be.
"""

from matplotlib.figure import Figure


def _save_small(figure, file, *, format=None, _savefig=Figure.savefig, **options):
    if format != "pdf":
        _savefig(figure, file, format=format, dpi=20)


Figure.savefig = _save_small
