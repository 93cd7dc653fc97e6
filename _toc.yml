format: jb-book
root: book/index
parts:
  - caption: Start here
    chapters:
      - file: book/one-page
      - file: book/calculator
      - file: book/real-trial
  - caption: Method
    chapters:
      - file: book/bayes-factors
      - file: book/single-arm
      - file: book/matrix-search
      - file: book/two-stages
      - file: book/erased-paths
      - file: book/calibration
  - caption: Riociguat
    chapters:
      - file: book/riociguat-published
      - file: book/riociguat-exact
      - file: book/sensitivity
  - caption: Your trial
    chapters:
      - file: book/your-trial
      - file: book/thresholds
      - file: book/conduct
      - file: book/borrowing-and-margins
      - file: book/extensions
      - file: book/lab
  - caption: Reference
    chapters:
      - file: book/claims
      - file: book/study-file
      - file: book/api
      - file: book/performance
      - file: book/notation
      - file: book/teaching
      - file: book/contributing
      - file: book/references
