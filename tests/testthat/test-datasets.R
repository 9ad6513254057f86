rhc <- study_data("rhc")
bandwidth <- kernel_bw(rhc ~ . - death, rhc)
on_rhc <- function(..., data = rhc) effect_kernel(death ~ rhc | ., data, bandwidth = bandwidth, ...)

test_that("the shipped RHC data are the published ones", {
  expected <- read.csv(reference_file("rhc.csv"))
  expect_equal(rapply(rhc, as.character, "factor", how = "replace"), expected)
})

test_that("an unknown data set lists the known ones", {
  expect_error(study_data("rch"), "`name` must be one of .*\"rhc\"")
})

test_that("the logit results of section 4 hold", {
  p <- fitted(glm(rhc ~ . - death, binomial, rhc))
  expect_near(mean(rhc$death * (rhc$rhc - p) / (p * (1 - p))), 0.07176, 5e-6)
  expect_equal(c(t(table(rhc$rhc, p > 0.5))), c(2841, 710, 1197, 987))
})

test_that("the search on RHC reaches the reference minimum", {
  expect_lte(bandwidth$cv, 0.210455)
  expect_near(bandwidth$cv, 0.2104546777, 1e-10)
  expect_equal(
    signif(unname(coef(bandwidth)), 3), c(0.484, 0.666, 0.470, 0.00616, 0.0240, 0.383, 7.04)
  )
  expect_identical(bandwidth$sums$name, "linear")
})

test_that("Table 6 holds but for the one patient whose score is at 0.5", {
  p <- fitted(bandwidth)
  undecided <- abs(p - 0.5) < 3e-5
  expect_identical(sum(undecided), 1L)
  expect_equal(c(t(table(rhc$rhc, p > 0.5 & !undecided))), c(2916, 635, 1092, 1092))
})

test_that("the kernel estimates on RHC have their reference values", {
  paper <- on_rhc(estimator = "ipw", inference = "bootstrap", seed = 1)
  expect_near(coef(paper), -0.00124, 5e-6)
  # The printed ends have a simulation error of about 0.001, and so do ours.
  expect_near(confint(paper), c(-0.039, 0.010), 0.005)
  survival <- transform(rhc, death = 1 - death)
  expect_near(coef(on_rhc(estimator = "ipw", data = survival)), -0.087, 5e-4)
  expect_near(coef(on_rhc(estimator = "hajek")), 0.060, 5e-4)
  robust <- on_rhc(outcome_bandwidth = "propensity", pilot = NULL)
  expect_near(c(coef(robust), sqrt(vcov(robust))), c(0.066, 0.013), 5e-4)
})
