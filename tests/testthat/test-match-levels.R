score_numbers <- function(fit) {
  list(coef(fit), vcov(fit), confint(fit), weights(fit), fit$score_coefficients, fit$details, fit[["merged"]])
}

test_that("weighting gives the same by the sparse route", {
  data <- level_study()
  lost <- transform(data, y = replace(y, sin(seq_along(y)) + x / 3 > 0.7, NA))
  weighted <- function(formula, ..., given = data, check = FALSE) {
    expect_routes_agree(function() {
      fit <- effect_weight(formula, given, ..., inference = "asymptotic", check = check)
      list(score_numbers(fit), vcov(arm_means(unserialize(serialize(fit, NULL)), by = ~g)))
    })
  }
  weighted(y ~ t | x + cell + z, link = "probit", given = transform(data, z = exp(z)), check = TRUE)
  weighted(y ~ t | size + cell + other + z, "ATT", cluster = ~id, weights = ~w)
  weighted(y ~ t | cell + size + x + z, trim = 0.15)
  weighted(y ~ t | area + cell + x + z, attrition = "model", given = lost)
  weighted(y ~ t | cell + x + z, attrition = "model", cluster = ~id, given = lost[1:300, ])
  weighted(y ~ t | cell)
  expect_routes_agree(function() {
    score_numbers(update(effect_weight(~ t | x + cell, data, check = FALSE), y ~ . | . + z, draws = 39, seed = 1))
  })
  expect_routes_agree(function() {
    score_numbers(effect_weight(y ~ t | x + z + cell + other, lost,
      attrition = "model", cluster = ~id, draws = 39, seed = 1, check = FALSE
    ))
  })
})

test_that("matches and subclasses give the same by the sparse route", {
  data <- level_study()
  matched <- function(formula, ...) {
    expect_routes_agree(function() score_numbers(effect_match(formula, data, ..., check = FALSE)))
  }
  matched(y ~ t | x + cell + z + other, draws = 39, seed = 1)
  matched(y ~ t | size + x + cell, "ATT", bootstrap = potential_errors(metric = "euclidean"), draws = 39, seed = 1)
  matched(y ~ t | x + cell + z, "ATT", inference = "asymptotic")
  matched(y ~ t | x + cell + z, exact = ~g, draws = 39, seed = 1)
  expect_routes_agree(function() {
    fit <- effect_subclass(y ~ t | x + cell + z, data, draws = 39, seed = 1, check = FALSE)
    list(score_numbers(fit), vcov(compare_arms(fit, by = ~g)))
  })
})

test_that("levels with one arm are passed over, penalised or merged as by the dense route", {
  data <- level_study(30)
  separated <- function(rows, estimand) {
    expect_routes_agree(function() {
      score_numbers(effect_weight(y ~ t | x + z + cell, data[rows, ], estimand, draws = 39, seed = 1, check = FALSE))
    })
  }
  separated(!(data$cell %in% c(1, 7) & data$t == 1), "ATT")
  separated(data$cell != 7 | !duplicated(data$cell), "ATE")
  separated(!(data$cell %in% c(1, 7, 9) & data$t == 1), "ATE")
})
