# A file of the reference data, which is not distributed with the package.
reference_file <- function(name) {
  path <- file.path(Sys.getenv("SEMICAUSAL_DATA", "../../../shared/data"), name)
  testthat::skip_if_not(file.exists(path), paste(name, "is absent"))
  path
}

# A small study with a covariate of each kind and a true effect of 1.
mixed_study <- function(n = 200, seed = 1) {
  withr::with_seed(seed, {
    x <- stats::rnorm(n)
    group <- factor(sample(c("a", "b", "c"), n, replace = TRUE))
    grade <- ordered(sample(4, n, replace = TRUE))
    d <- stats::rbinom(n, 1, stats::plogis(x / 2 + (group == "a") / 2))
    y <- d + x + (group == "b") + as.integer(grade) / 4 + stats::rnorm(n)
    data.frame(y, d, x, group, grade)
  })
}

mixed_bandwidth <- c(x = 0.5, group = 0.3, grade = 0.6)

# effect_kernel() without any search, and by default without a pilot.
quick_fit <- function(data = mixed_study(), ..., formula = y ~ d | x + group + grade,
                      bandwidth = mixed_bandwidth, pilot = NULL) {
  effect_kernel(formula, data, bandwidth = bandwidth, outcome_bandwidth = "propensity", pilot = pilot, ...)
}

expect_near <- function(actual, expected, within) {
  testthat::expect_length(actual, length(expected))
  testthat::expect_lte(max(abs(unname(actual) - unname(expected))), within)
}

# What every point-identified fit must satisfy.
expect_valid_fit <- function(fit) {
  k <- length(coef(fit))
  testthat::expect_s3_class(fit, "semicausal_fit")
  testthat::expect_true(all(is.finite(coef(fit))))
  testthat::expect_identical(dimnames(vcov(fit)), rep(list(names(coef(fit))), 2))
  testthat::expect_true(all(confint(fit)[, 1] < confint(fit)[, 2]))
  testthat::expect_equal(tidy(fit)$std.error, unname(sqrt(diag(vcov(fit)))))
  testthat::expect_identical(glance(fit)$nobs, nobs(fit))
  testthat::expect_identical(df.residual(fit), nobs(fit) - k)
  testthat::expect_output(print(summary(fit)), "Std. Error")
  copy <- unserialize(serialize(fit, NULL))
  testthat::expect_identical(tidy(copy), tidy(fit))
}
