"""You study optimizers, and want a fair comparison for a paper.

python examples/worked/compare_optimizers.py

Each "# %%" starts a cell, for editors that run a script as a notebook.
"""

# %% The problem, or a list of them. Its optimum is shifted, since some optimizers win only when the optimum is at the centre.
import hydrotune as ht

problem = ht.objectives.Rastrigin(3)

# %% Every optimizer gets the same evaluations and the same number of seeds. Random search always joins them.
comparison = ht.compare(
    problem,
    algos=["iao", "woa", "sparrow", "de"],
    control="iao",
    budget=1500,
    vectorized=True,  # this function takes a whole population in one call
    repeats=6,
    seed=0,
    out="runs/optimizers",
)

# %% The errors, and which of their differences are more than luck.
print(comparison.errors[["algo", "median", "best", "worst"]])
print(comparison.verdict)

# %% A figure of your own. Each plot_ function returns matplotlib axes.
ax = ht.reports.plot_convergence(comparison.results())
ax.set_title("Shifted Rastrigin in 3 dimensions")
ax.figure.savefig("runs/optimizers/my-figure.pdf")

print("Open runs/optimizers/report.html. The paper's table is table.tex beside it.")
