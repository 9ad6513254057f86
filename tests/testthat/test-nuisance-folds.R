centre_study <- function(seed, count = 40, size = 25) {
  withr::local_seed(seed)
  level <- rep(rnorm(count), each = size)
  data <- data.frame(centre = gl(count, size), x = rnorm(count * size))
  data$t <- rbinom(count * size, 1, plogis(0.8 * level + 0.4 * data$x))
  data$y <- level + data$x + rnorm(count * size)
  data
}

test_that("a centre that is cluster and covariate is learnt from its own rows", {
  data <- centre_study(1)
  fits <- quietly(list(
    effect_kernel(y ~ t | x + centre, data, cluster = ~centre),
    effect_aipw(y ~ t | x + centre, data, cluster = ~centre, calibrate = FALSE, seed = 1),
    weigh_plainly(y ~ t | x + centre, data, cluster = ~centre, propensity = learn_glm(), seed = 1)
  ))
  # Held out as a whole, the centres leave a bias of 0.7.
  expect_near(vapply(fits, coef, 0), numeric(3), 0.3)
  for (fit in fits) expect_identical(fit$clusters$count, 40L)
})

test_that("so it is under another name, as dummies, or with wards inside it", {
  data <- transform(centre_study(2, 12, 80), hospital = paste("H", centre), ward = interaction(centre, 1:2))
  data$dummies <- model.matrix(~centre, data)[, -1]
  for (formula in c(y ~ t | x + hospital, y ~ t | x + dummies, y ~ t | x + ward)) {
    fit <- quietly(effect_aipw(formula, data, learner = learn_glm(), cluster = ~centre, calibrate = FALSE, seed = 1))
    expect_true(fit$clusters$split)
    expect_near(coef(fit), 0, 0.25)
  }
  expect_false(quietly(effect_aipw(y ~ t | x, data, learner = learn_glm(), cluster = ~centre))$clusters$split)
})

test_that("a judge who is instrument and cluster keeps his effect on the score", {
  data <- transform(centre_study(3, 30, 60), y = x + t + cos(seq_along(x)))
  fit <- quietly(effect_policy(y ~ t | x | x + centre, data, policy_expand(0.05), learn_glm(),
    repeats = 1, seed = 1, cluster = ~centre
  ))
  expect_gt(cor(ave(propensity(fit), data$centre), ave(data$t, data$centre)), 0.9)
})

test_that("clusters that are treated as a whole stay whole, and cannot be a covariate", {
  data <- withr::with_seed(1, village_trial(twelve_sizes))
  expect_warning(
    fit <- effect_aipw(y ~ t | x1 + factor(id), data, learner = learn_glm(), cluster = ~id, seed = 1),
    "cannot adjust for `factor\\(id\\)`", class = "semicausal_overlap"
  )
  expect_false(fit$clusters$split)
})

test_that("whole clusters of like rank in size share a fold", {
  id <- rep(1:20, c(1:10, 11:20 * 2))
  arm <- 1 + (id > 10)
  for (split in 1:5) {
    fold <- assign_folds(arm, 5, 1, split, id)
    own <- fold[match(1:20, id)]
    expect_identical(fold, own[id])
    expect_identical(own[1:10], own[11:20])
    expect_identical(c(table(own)), setNames(rep(4L, 5), 1:5))
  }
  expect_false(identical(assign_folds(arm, 5, 1, 1, id), assign_folds(arm, 5, 1, 2, id)))
})

test_that("a centre's number is not taken for a trend in silence", {
  data <- transform(centre_study(4), centre = as.integer(centre))
  found <- capture_warnings(weigh_plainly(y ~ t | x + centre, data, cluster = ~centre))
  expect_match(found, "write `factor\\(centre\\)`", all = FALSE)
  years <- transform(confounded_study(), year = 1:20)
  expect_silent(weigh_plainly(y ~ t | x1 + year, transform(years, y = y + year), cluster = ~year))
})

test_that("a centre's number is known under another name", {
  data <- transform(centre_study(4), number = as.integer(centre))
  found <- capture_warnings(weigh_plainly(y ~ t | x + number, data, cluster = ~centre))
  expect_match(found, "write `factor\\(number\\)`", all = FALSE)
})

test_that("centres that a learner cannot adjust for get a warning", {
  twins <- centre_study(1, 600, 2)
  fit <- function(data) effect_aipw(y ~ t | x + centre, data, learner = learn_glm(), cluster = ~centre, seed = 1)
  expect_warning(fit(twins), "too few rows each.*`blocks = ~centre`", class = "semicausal_misfit")
  within <- quietly(effect_aipw(y ~ t | x, twins, learner = learn_glm(), blocks = ~centre, seed = 1))
  expect_near(coef(within), 0, 0.2)
  expect_silent(fit(transform(twins, t = as.numeric(cos(7 * seq_along(t))^2 > 0.5))))
  found <- capture_warnings(
    weigh_plainly(y ~ t | x + centre, centre_study(1), cluster = ~centre, propensity = learn_glm(), seed = 1)
  )
  expect_match(found, "still differ in `centre`", all = FALSE)
})

test_that("folds are those of their twin, for rows and for whole and mixed clusters", {
  withr::local_seed(1)
  for (case in 1:30) {
    id <- rep(1:30, if (case %% 5 == 0) rep(4, 30) else sample(8, 30, TRUE))
    strata <- if (case %% 2 == 0) sample(3, 30, TRUE)[id] else sample(2, length(id), TRUE)
    units <- if (case %% 3 > 0) id
    expect_equal(assign_folds(strata, 4, 7, case, units), twin_folds(strata, 4, 7, case, units))
  }
})
