test_that("the scans of long columns agree with range() and anyNA()", {
  set.seed(1)
  for (n in c(1, 2, 7, 8, 9, 33, 1001)) {
    x <- rnorm(n)
    for (gaps in list(integer(), 1, n, sample(n, n %/% 2))) {
      for (blank in c(NA, NaN)) {
        own <- replace(x, gaps, blank)
        expect_identical(any_missing(own), anyNA(own))
        if (!all(is.na(own))) expect_identical(known_range(own), range(own, na.rm = TRUE))
      }
    }
  }
  expect_identical(known_range(c(3, -Inf, NA, Inf)), c(-Inf, Inf))
  expect_identical(known_range(c(4L, NA, -2L)), c(-2, 4))
  expect_true(any_missing(factor(c("a", NA))))
})
