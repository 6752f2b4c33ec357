"""A tree's accuracy against its size. The objective also runs under Optuna.

python examples/optuna_two_objectives.py
hydrotune optimize examples/optuna_two_objectives.py:objective --budget 50 --out runs/trees
"""

from sklearn.datasets import load_digits
from sklearn.model_selection import train_test_split
from sklearn.tree import DecisionTreeClassifier

train_x, test_x, train_y, test_y = train_test_split(*load_digits(return_X_y=True), random_state=0)
direction = ["maximize", "minimize"]


def objective(trial):
    tree = DecisionTreeClassifier(
        criterion=trial.suggest_categorical("criterion", ["gini", "entropy"]),
        ccp_alpha=trial.suggest_float("ccp_alpha", 1e-4, 0.1, log=True),
        min_samples_leaf=trial.suggest_int("min_samples_leaf", 1, 64, log=True),
        random_state=0,
    ).fit(train_x, train_y)
    return tree.score(test_x, test_y), tree.get_n_leaves()


if __name__ == "__main__":
    import hydrotune as ht

    front = ht.optimize(objective, direction=direction, budget=50, seed=0).pareto.sort_values("value_1")
    print(f"accuracy {front['value_0'].max():.3f} at best, and less with fewer leaves:")
    print(front[["value_0", "value_1", "criterion", "ccp_alpha", "min_samples_leaf"]].to_string(index=False))
