# All four panels at a small size, to try things out:
#   ./run figures --configfile config/quick.yaml
layouts: 4
channel:
  realizations: 16
search:
  layouts: 1
  realizations: 8
  pilots: [10, 20, 40]
  lam: [0.25, 0.6]
figures:
  pe_vs_lambda:
    lam: [0.15, 0.25, 0.4]
  sum_se:
    rus: [20, 40]
    subcarriers: [19]
