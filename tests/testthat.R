library(testthat)
library(semicausal)

test_check("semicausal")
