test_that("an outcome that is curved in a covariate is named, and the update that is advised mends it", {
  skip_if_quick()
  skip_if_not_installed("wooldridge")
  data <- withr::with_seed(1, transform(wooldridge::k401ksubs, noise = 10 * p401k + rnorm(9275, 0, 20)))
  formula <- I(noise + 0.012 * inc^2) ~ p401k | inc + age + marr + fsize | inc + age + marr + fsize + e401k
  expect_warning(
    fit <- suppressMessages(effect_policy(formula, data, policy_set(e401k = 1), seed = 1)),
    "lacks `I\\(inc\\^2\\)`.*update\\(fit, . ~ . \\+ I\\(inc\\^2\\)",
    class = "semicausal_specification"
  )
  expect_near(coef(fit) + fit$lacking$shifts[[1]], 10, 1.5)
  mended <- suppressMessages(update(fit, . ~ . + I(inc^2)))
  expect_lt(prod(confint(mended) - 10), 0)
  expect_null(mended$concerns)
  expect_null(suppressMessages(update(fit, I(noise + inc) ~ .))$concerns)
})

test_that("a missing product is found, and one that moves nothing is no concern", {
  people <- simulate_design("policy", 3000, noise = 1, seed = 1)
  fit <- function(formula) effect_policy(formula, people, policy_expand(0.1), repeats = 2, seed = 1)
  harmless <- fit(I(y + 0.1 * x.1 * x.2) ~ s | x.1 + x.2 | z.1 + z.2)
  expect_identical(harmless$lacking$terms$term[1], "x.1:x.2")
  expect_null(harmless$concerns)
  expect_null(fit(y ~ s | x.1 + x.2 | z.1 + z.2)$lacking)
  expect_silent(curve <- mte(harmless))
  expect_identical(
    tidy(curve), with(curve, data.frame(at, estimate, std.error, conf.low = lower, conf.high = upper))
  )
  expect_named(tidy(curve, conf.int = FALSE), c("at", "estimate", "std.error"))
})

test_that("a curve whose shape comes from the covariates warns", {
  data <- withr::with_seed(1, {
    data <- three_covariates(4000)
    transform(data, s = as.integer(x1 + 0.25 * x2 + rnorm(4000) > 0), y = x1 + rnorm(4000))
  })
  fit <- effect_policy(y ~ s | x1 | x1 + x2, data, policy_expand(0.1), repeats = 2, seed = 1)
  expect_warning(mte(fit), "only [0-9]% of the scores' variance comes from `x2`", class = "semicausal_identification")
  skip_if_not_installed("wooldridge")
  x <- paste("age + I(age^2) + black + south + smsa + smsa66 +", paste0("reg66", 2:9, collapse = " + "))
  formula <- as.formula(paste("lwage ~ I(educ > 12) |", x, "|", x, "+ nearc4"))
  fit <- quietly(effect_policy(formula, wooldridge::card, policy_expand(0.1), repeats = 2, seed = 1))
  expect_warning(mte(fit, c(0.2, 0.5)), "assumed form: `nearc4` has two values", class = "semicausal_identification")
})
