scored <- function(formula, data, ...) effect_weight(formula, data, ..., inference = "none")

test_that("the score is that of glm(), for any formula", {
  data <- mixed_study(400)
  formulas <- list(~ x + group + grade, ~ poly(x, 2) * group, ~ x:group, ~ group / x, ~ group:I(x > 0), ~1)
  for (right in formulas) {
    for (link in c("logit", "probit")) {
      fit <- suppressWarnings(suppressMessages(scored(as.formula(bquote(y ~ d | .(right[[2]]))), data, link = link)))
      x <- model.matrix(right, data)
      independent <- with(qr(x), pivot[seq_len(rank)])
      model <- glm(data$d ~ 0 + x[, independent], binomial(link), epsilon = 1e-13)
      # glm() stops on the deviance, and so is accurate to the root of `epsilon`.
      expect_near(propensity(fit), fitted(model), sqrt(1e-13))
    }
  }
  expect_equal(scored(y ~ d | x + group, data)$score_coefficients, coef(glm(d ~ x + group, binomial, data)))
})

test_that("badly scaled and extreme designs converge", {
  psid <- study_data("nsw_psid1")
  fit <- suppressWarnings(scored(re78 ~ trt | . + I(re74^2) + I(age^2), psid))
  model <- suppressWarnings(glm(trt ~ . - re78 + I(re74^2) + I(age^2), binomial, psid, epsilon = 1e-13))
  expect_near(propensity(fit), fitted(model), 1e-8)
})

test_that("collinear columns are named and dropped", {
  data <- transform(mixed_study(), twice = 2 * x + 1)
  expect_message(fit <- scored(y ~ d | x + twice + group, data), "collinear with earlier columns: `twice`")
  expect_equal(coef(fit), coef(scored(y ~ d | x + group, data)))
  expect_error(scored(y ~ d | x - 1, data), "always have an intercept")
})

test_that("separation names its cause", {
  data <- mixed_study()
  for (link in c("logit", "probit")) {
    expect_error(scored(y ~ d | x + leak, transform(data, leak = d + x^2 / 100), link = link), "Separation: .*`leak`")
    expect_error(
      scored(y ~ d | x + site, transform(data, site = d == 1 & grade == 1), link = link),
      "Separation: `siteTRUE` predicts `d` perfectly in [0-9]+ rows"
    )
  }
})

test_that("poor overlap depends on the estimand", {
  psid <- study_data("nsw_psid1")
  expect_warning(expect_warning(scored(re78 ~ trt | ., psid), "Poor overlap: .*\"ATO\".*`trim"), "Imbalance")
  expect_silent(scored(re78 ~ trt | ., study_data("nsw")))
})
