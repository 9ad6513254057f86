skip_if_not_installed("survey")

survey_rows <- function(seed = 1) {
  withr::local_seed(seed)
  data <- data.frame(stratum = rep(1:15, each = 60), psu = rep(1:45, each = 20), x = rnorm(900), w = runif(900, 5, 30))
  data$t <- rbinom(900, 1, plogis(data$x / 2))
  data$y <- data$t + data$x + rnorm(45)[data$psu] + rnorm(900)
  data
}

stratified <- function(data, ...) survey::svydesign(~psu, strata = ~stratum, weights = ~w, data = data, ...)

error_of <- function(fit) sqrt(diag(vcov(fit)))

test_that("a census keeps the noise of who was treated", {
  skip_if_quick()
  data <- transform(confounded_study(300), size = 300, more = 375)
  census <- survey::svydesign(~1, fpc = ~size, data = data)
  most <- survey::svydesign(~1, fpc = ~more, data = data)
  estimators <- list(effect_weight, effect_kernel, function(...) effect_aipw(..., learner = learn_glm(), seed = 1))
  by_group <- function(fit) error_of(compare_arms(fit, by = ~x3, data = data))
  for (estimator in estimators) {
    plain <- quietly(estimator(y ~ t | x1, survey::svydesign(~1, weights = ~size, data = data)))
    for (design in list(census, most, survey::as.svrepdesign(most))) {
      fit <- quietly(estimator(y ~ t | x1, design))
      expect_near(error_of(fit) / error_of(plain), 1, 0.04)
      expect_near(by_group(fit) / by_group(plain), c(1, 1), 0.04)
    }
  }
  expect_gt(coverage_of(50, 1, function() {
    data <- transform(confounded_study(300, sample(1e6, 1)), size = 375)
    effect_weight(y ~ t | x1, survey::svydesign(~1, fpc = ~size, data = data))
  }), 0.85)
})

test_that("the correction still takes out the sampling of people whose effects differ", {
  data <- transform(confounded_study(600), y = y + 6 * t * x2, size = 600)
  fit <- function(...) {
    effect_aipw(y ~ t | x1 + x2, survey::svydesign(~1, ..., data = data), learner = learn_glm(), seed = 1)
  }
  census <- fit(fpc = ~size)
  expect_near(vcov(census) / sum((weights(census) * residuals(census) / 600)^2), 1, 0.03)
  expect_lt(vcov(census), vcov(fit(weights = ~size)) / 4)
})

test_that("units that were certain to be drawn keep their noise too", {
  data <- transform(survey_rows(), person = 1:900, units = ifelse(stratum == 1, 1, 4), people = 20)[-(1:40), ]
  design <- survey::svydesign(~ psu + person, strata = ~stratum, fpc = ~ units + people, data = data)
  certain <- quietly(effect_weight(y ~ t | x, design))
  others <- effect_weight(y ~ t | x, stratified(transform(data, w = 1)[data$stratum > 1, ]))
  expect_near(error_of(certain) / error_of(others), 1, 0.1)
})

test_that("a domain and its subgroups have the standard errors of survey", {
  lonely <- stratified(survey_rows()[-(1:40), ])
  theirs <- function(design) unname(survey::SE(survey::svyglm(y ~ t, design))[2])
  fit <- effect_weight(y ~ t | 1, lonely, subset = stratum > 1)
  expect_equal(error_of(fit)[[1]], theirs(subset(lonely, stratum > 1)))
  groups <- quietly(compare_arms(fit, by = ~ stratum > 5))
  expect_equal(error_of(groups)[[2]], theirs(subset(lonely, stratum > 5)))
  expect_equal(groups$df[2], survey::degf(subset(lonely, stratum > 5)))
  # Rows with missing values leave the domain too.
  gaps <- quietly(effect_weight(y ~ t | 1, update(lonely, y = replace(y, stratum == 1, NA))))
  expect_equal(vcov(gaps), vcov(fit))
  expect_error(effect_weight(y ~ t | 1, lonely), "survey.lonely.psu", class = "semicausal_clusters")
})

test_that("a fit keeps the options for strata with one unit that it was made under", {
  lonely <- stratified(survey_rows()[-(1:40), ])
  for (rule in c("adjust", "average")) {
    withr::with_options(list(survey.lonely.psu = rule), {
      fit <- effect_weight(y ~ t | 1, lonely)
      expect_equal(error_of(fit)[[1]], unname(survey::SE(survey::svyglm(y ~ t, lonely))[2]))
    })
    expect_equal(c(vcov(compare_arms(fit))), c(vcov(fit)))
    expect_identical(getOption("survey.lonely.psu"), "fail")
  }
})

test_that("replicate weights give up their strata and sampling units", {
  data <- transform(survey_rows(), region = factor(stratum %% 3), wealth = cos(psu))
  halves <- transform(data[data$psu %% 3 > 0, ], psu = psu %% 3)
  designs <- withr::with_seed(1, list(
    survey::as.svrepdesign(stratified(data)), survey::as.svrepdesign(stratified(halves, nest = TRUE), "BRR"),
    survey::as.svrepdesign(stratified(data), "subbootstrap", replicates = 60),
    survey::calibrate(survey::as.svrepdesign(stratified(data)), ~x, c(sum(data$w), 0))
  ))
  for (design in designs) {
    expect_message(fit <- effect_weight(y ~ t | ., design), "leaves out `stratum`, `psu`")
    expect_named(fit$covariates, c("x", "region", "wealth"))
    expect_null(fit$survey$trend)
    expect_identical(fit$clusters$count, nrow(unique(design$variables[c("stratum", "psu")])))
  }
  fit <- effect_weight(y ~ t | x, designs[[1]])
  expect_identical(fit$clusters$count, 45L)
  expect_warning(groups <- compare_arms(fit, by = ~ psu == 1), "fewer than two clusters")
  expect_identical(is.na(tidy(groups)$p.value), c(FALSE, TRUE))
  expect_null(groups$test)
})

test_that("a survey of few units that are treated as a whole says what to use instead", {
  data <- withr::with_seed(1, transform(village_trial(twelve_sizes), w = 1))
  design <- survey::svydesign(~id, weights = ~w, data = data)
  expect_warning(effect_weight(y ~ t | x1, design), "`weights` and `cluster`", class = "semicausal_clusters")
  expect_error(effect_aipw(y ~ t | x1, design, blocks = ~x3), "in `propensity`")
})
