test_that("a policy's effect, its curve and the averages are the same by the sparse route", {
  data <- level_study(n = 1000)
  agree <- function(formula, policy = list(policy_shift(z = 0.2), policy_expand(0.1)), ..., given = data) {
    expect_routes_agree(function() {
      fit <- unserialize(serialize(effect_policy(formula, given, policy, ..., repeats = 1, seed = 1), NULL))
      list(
        coef(fit), vcov(fit), fit$beta, fit$details, vcov(mte_effects(fit)), mte(fit, band = "pointwise"),
        mte(fit, newdata = given[3, ], band = "pointwise")
      )
    }, 1e-5)
  }
  agree(y ~ t | x + cell | x + cell + z)
  agree(y ~ t | size + cell + other | size + cell + other + z, cluster = ~id, weight = ~ size^2, small_sample = FALSE)
  agree(y ~ t | cell | cell + z, arm_covariates = list(control = ~x), propensity = "logit")
  agree(y ~ t | x + cell | x + z, arm_covariates = list(control = ~1))
  agree(y ~ t | x | x + z + cell, policy_expand(0.1), cluster = ~id)
  agree(y ~ t | x + cell | x + cell + offer, policy_set(offer = 1), given = transform(data, offer = 1 * (z > 0)))
  agree(y ~ t | x + cell | x + cell + z, given = data[!(data$cell %in% c(1, 4) & data$t == 1), ])
})

test_that("so are repeated splits, the bootstrap and the check of the outcome equation", {
  data <- transform(level_study(n = 1000), y = y + x^2)
  expect_routes_agree(function() {
    fit <- effect_policy(y ~ t | x + cell | x + cell + z, data, policy_expand(0.1),
      repeats = 3, seed = 1, inference = "bootstrap", draws = 19
    )
    list(coef(fit), vcov(fit), fit$lacking, mte(fit, band = "pointwise"), mte(fit, newdata = data[3, ])$estimate)
  }, 1e-5)
})
