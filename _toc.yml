format: jb-book
root: book/welcome
parts:
  - caption: Start here
    chapters:
      - file: book/running
      - file: book/print
  - caption: The problem
    numbered: 1
    chapters:
      - file: notebooks/01-aggregate-instruments
      - file: notebooks/02-tsls-mechanics
      - file: notebooks/03-hidden-confounder
  - caption: The method
    numbered: 1
    chapters:
      - file: notebooks/04-learning-weights
      - file: notebooks/05-inference
      - file: notebooks/06-checking-theory
  - caption: The evidence
    numbered: 1
    chapters:
      - file: notebooks/07-replication
      - file: notebooks/08-monte-carlo
  - caption: In practice
    numbered: 1
    chapters:
      - file: notebooks/09-heterogeneous-effects
      - file: notebooks/10-covariates
      - file: notebooks/11-limits-own-data
  - caption: Going further
    numbered: 1
    chapters:
      - file: notebooks/12-beyond-the-paper
      - file: notebooks/13-house-prices
  - caption: Coursework
    chapters:
      - file: book/assignments/index
        sections:
          - glob: book/assignments/ps*
      - file: book/instructors
  - caption: Reference
    chapters:
      - file: book/reference/notation
      - file: book/reference/paper-map
      - file: book/replication-record
      - file: book/reference/inference
      - file: book/reference/shift-share
      - file: book/reference/responses
      - file: book/reference/files
      - file: book/reference/exporting
      - file: book/reference/api
      - file: book/reference/performance
      - file: book/reference/platforms
      - file: book/contributing
      - file: book/bibliography
