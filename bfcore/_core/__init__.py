"""The method. It knows no keys or files, and the numbers in its docstrings are the book's.

Read it in this order:

1. priors.py: what each prior predicts of the counts (chapter 1).
2. bayes_factors.py: the hypotheses, and BF01 for every outcome (chapter 1).
3. rule.py: the regions that two thresholds make (chapter 3).
4. paths.py: how the counts at two looks are linked (chapter 4).
5. design.py: a design's exact characteristics (chapter 5), in the records of characteristics.py.
6. frequentist.py and worst_case.py: the same at fixed rates, and at the worst rates of H0.
7. inference.py, orderings.py, unadjusted.py and summaries.py: what follows
   from the counts that a trial saw (chapter 11).

The other files are arithmetic and memory, and can be taken on trust at a first reading.
"""
