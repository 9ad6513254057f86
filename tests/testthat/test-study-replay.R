aged_study <- function() {
  withr::local_seed(1)
  data <- data.frame(age = runif(600, 20, 80), t = rbinom(600, 1, 0.5), grade = gl(3, 1, 600, c("low", "mid", "high")))
  data$y <- data$t * (data$age - 50) / 10 + as.integer(data$grade) + rnorm(600)
  data
}

on_terms <- function(terms, data = aged_study()) {
  formula <- as.formula(paste("y ~ t |", terms))
  effect_aipw(formula, data, learner = learn_glm(penalty = "none"), propensity = 0.5, repeats = 1, seed = 1)
}

test_that("a term keeps the constants that it took from the sample", {
  skip_if_quick()
  new <- data.frame(age = c(65, 70, 75))
  expect_near(predict(on_terms("I(age - mean(age))"), new), c(1.5, 2, 2.5), 0.3)
  expect_near(predict(effect_kernel(y ~ t | I(age / sd(age)), aged_study()), new), c(1.5, 2, 2.5), 0.4)
  data <- aged_study()
  terms <- c(
    "I(scale(age)^2)", "log(age / max(age))", "I(age > median(age))", "cut(age, 3)", "as.numeric(grade)",
    "cut(age, quantile(age), include.lowest = TRUE)", "pmin(age, quantile(age, 0.8))", "poly(age - min(age), 2)",
    "factor(age > 50, labels = c('young', 'old'))"
  )
  for (term in terms) {
    fit <- on_terms(term)
    two <- predict(fit, droplevels(data[c(6, 3), ]), "treated")
    expect_equal(two, predict(fit, data, "treated")[c(6, 3)], label = term)
    expect_equal(predict(fit, droplevels(data[6, ])), predict(fit, data)[6], label = term)
  }
  brackets <- interval_lm(cbind(y, y + 1) ~ I(age - mean(age)), data, inference = "none")
  expect_equal(bounds(brackets, new), bounds(update(brackets, . ~ age), new))
})

test_that("a term that cannot be computed for other rows says so", {
  data <- transform(aged_study(), group = as.character(grade))
  for (term in c("rank(age)", "ave(age, group)", "as.numeric(factor(group))", "ecdf(age)(age)")) {
    fit <- on_terms(term, data)
    expect_error(predict(fit, data[2, ]), "depends on the whole sample", class = "semicausal_formula")
    expect_length(predict(fit, data), 600)
  }
  # A fit of an earlier release has no constants, so only several new rows can show the fault.
  fit <- on_terms("I(age - mean(age))")
  attr(fit$terms, "replay")[[1]] <- quote(age - mean(age))
  expect_error(predict(fit, data[1:3, ]), "depends on the whole sample")
})

test_that("checking a term leaves the random numbers alone", {
  data <- aged_study()
  after <- function(code) withr::with_seed(1, list(code, runif(1))[[2]])
  expect_identical(after(weigh_plainly(y ~ t | I(age + rnorm(length(age))), data)), after(rnorm(600)))
})

test_that("a term may give the date-times of strptime(), and one that gives a list is named", {
  data <- transform(aged_study(), day = format(as.Date("2020-01-01") + round(10 * age)))
  parsed <- on_terms("strptime(day, '%Y-%m-%d', 'UTC')", data)
  plain <- on_terms("as.POSIXct(day, 'UTC')", data)
  expect_identical(predict(parsed, data[1:3, ]), predict(plain, data[1:3, ]))
  expect_error(on_terms("strsplit(day, '-')", data), "`strsplit.*of type list", class = "semicausal_column")
})
