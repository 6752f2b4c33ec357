"""You have a model, and want its best hyperparameters.

python examples/worked/tune_a_model.py

Each "# %%" starts a cell, for editors that run a script as a notebook.
"""

# %% The objective. It sees only the training data, so that the last score is an honest one.
from sklearn.datasets import load_wine
from sklearn.model_selection import cross_val_score, train_test_split
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

import hydrotune as ht

x_train, x_test, y_train, y_test = train_test_split(*load_wine(return_X_y=True), random_state=0)


def classifier(params):
    if params["model"] == "svm":
        return make_pipeline(StandardScaler(), SVC(C=params["C"], gamma=params["gamma"]))
    return make_pipeline(StandardScaler(), KNeighborsClassifier(params["neighbours"]))


def accuracy(params):
    return cross_val_score(classifier(params), x_train, y_train, cv=3).mean()


# %% The space. A parameter with `when` exists only for that model.
space = {
    "model": ht.Choice(["svm", "neighbours"]),
    "C": ht.Float(1e-2, 1e3, log=True, when={"model": "svm"}),
    "gamma": ht.Float(1e-4, 1, log=True, when={"model": "svm"}),
    "neighbours": ht.Int(1, 40, when={"model": "neighbours"}),
}

# %% The study. Every trial is stored in `out`: interrupt it, run this again, and it goes on. jobs=4 adds workers.
result = ht.optimize(accuracy, space, direction="maximize", algo="iao", budget=40, seed=0, out="runs/wine")
print(result.trials.nlargest(3, "value")[["number", "value", *space]])

# %% The best value is the luckiest of 40, so score the winner on data that no trial saw.
held_out = classifier(result.best_params).fit(x_train, y_train).score(x_test, y_test)
print(f"Accuracy {result.best_value:.3f} in tuning and {held_out:.3f} held out, at {result.best_params}")

# %% The page says whether the search levelled off, and which parameters mattered.
print("Open", *ht.reports.redraw("runs/wine"))
