driver_study <- function() {
  study <- read_study(y ~ d | x + group, mixed_study(), NULL, na.omit, NULL)
  coding <- new_coding(list(learn_glm()), study$covariates, study$terms)
  points <- code_points(coding, study$covariates)
  regression <- function(y) new_regression(learn_glm(), study_task(study, y, "y", points, coding), runtime())
  list(
    regressions = list(whole = regression(study$y), some = regression(replace(study$y, 1:60, NA))),
    folding = study_folding(study, 4L, 1L)
  )
}

test_that("the driver's splits do not depend on their number or on which were fitted earlier", {
  own <- driver_study()
  fit <- function(repeats, ...) cross_fit(own$regressions, own$folding, runtime(), repeat_rule(repeats), ...)
  three <- fit(3)
  expect_identical(fit(2)$splits, three$splits[1:2])
  expect_identical(fit(3, earlier = fit(2)$splits), three)
  partial <- lapply(fit(2)$splits, function(split) list(results = replace(split$results, 2, list(NULL))))
  expect_identical(fit(3, earlier = partial), three)
  expect_equal(three$fitted$some, Reduce(`+`, lapply(three$splits, function(split) split$results$some$fitted)) / 3)
  expect_gt(cor(three$fitted$some[1:60], three$fitted$whole[1:60]), 0.95)
})

test_that("it adds splits until the seed's share is small, within its budget", {
  own <- driver_study()
  count <- function(ratio, ...) {
    combine <- function(splits) list(count = length(splits), ratio = ratio)
    cross_fit(list(), own$folding, runtime(), repeat_rule(...), combine)$count
  }
  expect_identical(c(count(NULL), count(0), count(0.79), count(100), count(100, repeats = 2)), c(5L, 5L, 20L, 40L, 2L))
})
