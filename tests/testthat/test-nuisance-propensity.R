test_that("known scores are matched to the arms by name", {
  withr::local_seed(1)
  site <- sample(2, 1500, TRUE)
  p <- rbind(c(placebo = 0.6, low = 0.25, high = 0.15), c(0.2, 0.3, 0.5))[site, ]
  data <- data.frame(x = rnorm(1500), arm = apply(p, 1, function(row) sample(colnames(p), 1, prob = row)))
  data$y <- data$x + 3 * site + (data$arm == "low") + 2 * (data$arm == "high") + rnorm(1500)
  given <- function(p) {
    coef(effect_aipw(y ~ arm | x, data, learner = learn_glm(), propensity = p, control = "placebo", seed = 1))
  }
  expected <- expect_silent(given(p))
  expect_near(expected, 2:1, 0.4)
  renamed <- lapply(c(".pred_%s", "%s_p", "P%s"), function(form) `colnames<-`(p, sprintf(form, colnames(p))))
  forms <- c(list(p[, 3:1], as.data.frame(p), unname(p[, 3:1])), renamed)
  for (form in forms) expect_identical(given(form), expected)
  expect_warning(given(unname(p)), "not the chances of arm = ", class = "semicausal_misfit")
  expect_error(given(`colnames<-`(p, c("placebo", "low", "hihg"))), "\"hihg\".*under that arm's name")
  shares <- proportions(table(data$arm))
  expect_identical(given(rev(c(shares))), given(shares))
  expect_identical(named_arms(c("p2", "X10", "1", "V1"), c("1", "2", "10")), c(p2 = 2L, X10 = 3L, `1` = 1L, V1 = NA))
})

test_that("so they are for two arms", {
  skip_if_quick()
  data <- transform(confounded_study(), arm = factor(t, labels = c("usual", "new")))
  p <- plogis(0.8 * data$x1)
  given <- function(p, ...) coef(weigh_plainly(y ~ arm | x1, data, propensity = p, ...))
  for (form in list(cbind(new = p, usual = 1 - p), cbind(usual = 1 - p, new = p), cbind(usual = 1 - p))) {
    expect_equal(given(form), given(p))
    expect_equal(given(form, treated = "usual"), -given(p))
  }
  expect_error(given(unname(cbind(p, 1 - p))), "as one column")
  rare <- function(p) propensity(weigh_plainly(y ~ factor(event, labels = c("no", "yes")) | 1, data, propensity = p))[1]
  expect_equal(c(rare(c(yes = 0.3, no = 0.7)), rare(c(no = 0.7))), c(0.3, 0.3))
})
