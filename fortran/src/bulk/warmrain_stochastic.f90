!> The stochastic closure with given parameters (Collins and Khouider 2016, eq. 3).
module warmrain_stochastic
  use warmrain_cells, only: cells_t, coefficients_t, first_drop, host_block_t, lanes, limits_t, &
                            no_number
  use warmrain_effective_kernels, only: effective_kernels, effective_kernels_t, &
                                        init_effective_kernels
  use warmrain_kernels, only: as_polynomial, kernel_t
  use warmrain_kinds, only: dp, wp
  use warmrain_polynomial_kernels, only: polynomial_t
  use warmrain_settings, only: rule_t
  use warmrain_status, only: fail, status_bad_argument
  implicit none
  private
  public :: init_stochastic, stochastic_coefficients, stochastic_parameters, parameter_margin
  public :: long_golovin_rates

  !> The upper bounds and |mu_1n| <= 1/2 keep every rate's sign. The defaults are the paper's
  !> best fit to its polluted cloud.
  type(rule_t), parameter, public :: stochastic_rules(*) = [ &
                                     rule_t("mu_1n", 0.49997_dp, -0.5_dp, 0.5_dp), &
                                     rule_t("mu_1m", 0.49904_dp, -1.0e6_dp, 0.5_dp), &
                                     rule_t("mu_4nc", 0.25_dp, -1.0e6_dp, 0.75_dp), &
                                     rule_t("size_ratio", 1.0_dp, 0.0_dp, 1.0_dp, .true.)]

  type, public :: stochastic_t
    real(wp) :: margin(3)  !< 1/2 - mu_1n, 1/2 - mu_1m, 3/4 - mu_4nc
    type(polynomial_t), allocatable :: polynomial  !< for such a kernel, else the tables
    type(effective_kernels_t) :: tables
  end type stochastic_t

contains

  pure subroutine init_stochastic(scheme, values, kernel, status, message)
    type(stochastic_t), intent(out) :: scheme
    real(dp), intent(in) :: values(size(stochastic_rules))
    type(kernel_t), intent(in) :: kernel
    integer, intent(inout) :: status
    character(len=*), intent(inout) :: message

    scheme%margin = parameter_margin([1, 2, 3], values(1:3))
    call as_polynomial(kernel, scheme%polynomial)
    if (allocated(scheme%polynomial)) then
      scheme%polynomial%size_ratio = real(values(4), wp)
    else if (values(4) > 0) then
      call init_effective_kernels(scheme%tables, kernel)
    else
      call fail(status_bad_argument, "size_ratio can be turned off only for the golovin and " &
                //"long_golovin kernels", status, message)
    end if
  end subroutine init_stochastic

  !> A parameter matters only through its small distance from its bound, so that is formed in
  !> double precision.
  elemental function parameter_margin(which, mu) result(margin)
    integer, intent(in) :: which  !< position in stochastic_rules
    real(dp), intent(in) :: mu
    real(wp) :: margin

    margin = real(stochastic_rules(which)%high - mu, wp)
  end function parameter_margin

  pure subroutine stochastic_coefficients(scheme, n, cells, k)
    type(stochastic_t), intent(in) :: scheme
    integer, intent(in) :: n
    type(cells_t), intent(in) :: cells  !< its tuning always holds the three margins
    type(coefficients_t), intent(inout) :: k
    real(wp) :: cloud_cloud(lanes), rain_rain(lanes), per_both, k_cc, k_rr
    type(polynomial_t) :: kernel
    integer :: i

    associate (margin => cells%host%tuning, xc => cells%xc, xr => cells%xr)
      if (allocated(scheme%polynomial)) then
        kernel = scheme%polynomial
        do i = 1, n
          per_both = 1/(xc(i)*xr(i))  ! one division serves for both masses
          call point_kernels(kernel, xc(i), xc(i)*per_both, k_cc, k%accretion(i), k_rr)
          call closure(margin(i, 1), margin(i, 2), margin(i, 3), k_cc, k_rr, &
                       k_cc*(xr(i)*per_both), k%cloud_loss(i), k%birth(i), k%autoconversion(i), &
                       k%rain_loss(i))
        end do
      else
        call effective_kernels(scheme%tables, n, xc, xr, cells%host%dissipation, cloud_cloud, &
                               k%accretion, rain_rain)
        do i = 1, n
          call closure(margin(i, 1), margin(i, 2), margin(i, 3), cloud_cloud(i), rain_rain(i), &
                       cloud_cloud(i)/xc(i), k%cloud_loss(i), k%birth(i), k%autoconversion(i), &
                       k%rain_loss(i))
        end do
      end if
    end associate
  end subroutine stochastic_coefficients

  !> The rates for the Long-Golovin kernel, without storing the coefficients on the way: they take
  !> so little arithmetic that this saves a fifth of their cost.
  pure subroutine long_golovin_rates(kernel, limits, n, host, nc, nr, qc, qr, dnc, dnr, dqc, dqr)
    type(polynomial_t), intent(in) :: kernel
    type(limits_t), intent(in) :: limits
    integer, intent(in) :: n
    type(host_block_t), intent(in) :: host
    real(wp), intent(in) :: nc(n), nr(n), qc(n), qr(n)
    real(wp), intent(out) :: dnc(n), dnr(n), dqc(n), dqr(n)
    real(wp) :: xc(lanes), per_xr(lanes), least, drops
    real(wp) :: lc, lr, k_cc, k_cr, k_rr, cloud_loss, birth, converted, rain_loss
    integer :: i

    least = 1/limits%max_rain
    do i = 1, n  ! a loop of their own, so that nothing waits for the divisions
      xc(i) = droplet_mass(limits, nc(i), qc(i))
      ! The lower limit on the mass is in the divisor, or single precision could overflow.
      drops = max(nr(i), no_number)
      per_xr(i) = max(drops/max(qr(i), first_drop, drops*limits%min_rain), least)
    end do
    do i = 1, n
      call point_kernels(kernel, xc(i), per_xr(i), k_cc, k_cr, k_rr)
      call closure(host%tuning(i, 1), host%tuning(i, 2), host%tuning(i, 3), k_cc, k_rr, &
                   2*kernel%cloud_square, cloud_loss, birth, converted, rain_loss)
      lc = host%in_cloud(i)*max(qc(i), 0.0_wp)
      lr = host%in_cloud(i)*max(qr(i), 0.0_wp)
      dnc(i) = cloud_rate(nc(i), cloud_loss, lc, k_cr, lr)
      dnr(i) = rain_number_rate(nr(i), qc(i), birth, lc, rain_loss, lr)
      dqc(i) = cloud_rate(qc(i), converted, lc, k_cr, lr)
      dqr(i) = 0 - dqc(i)
    end do
  end subroutine long_golovin_rates

  include "warmrain_cell_formulas.inc"

  !> The terms of eq. 3 that hold a parameter.
  elemental subroutine closure(margin_1n, margin_1m, margin_4nc, cloud_cloud, rain_rain, pairs, &
                               cloud_loss, birth, autoconversion, rain_loss)
    real(wp), intent(in) :: margin_1n, margin_1m, margin_4nc  !< 1/2 - mu_1n, and so on
    real(wp), intent(in) :: cloud_cloud, rain_rain            !< Kcc/xc, Krr/xr [m3 kg-1 s-1]
    real(wp), intent(in) :: pairs                             !< Kcc/xc**2 [m3 kg-2 s-1]
    real(wp), intent(out) :: cloud_loss, birth, autoconversion, rain_loss

    cloud_loss = (1 + margin_1n)*(0.5_wp*cloud_cloud)
    birth = margin_1n*(0.5_wp*pairs)
    autoconversion = margin_1m*cloud_cloud
    rain_loss = margin_4nc*rain_rain
  end subroutine closure

  !> A polynomial kernel at the mean masses, per unit collector mass [m3 kg-1 s-1]. The branch
  !> follows the role of the drops and not their mass (section 3.2 of the paper).
  elemental subroutine point_kernels(kernel, xc, per_xr, cloud_cloud, cloud_rain, rain_rain)
    type(polynomial_t), intent(in) :: kernel
    real(wp), intent(in) :: xc, per_xr  !< [kg], [kg-1]
    real(wp), intent(out) :: cloud_cloud, cloud_rain, rain_rain

    cloud_cloud = (2*kernel%cloud_square)*xc + 2*kernel%cloud_sum
    cloud_rain = kernel%rain_sum + (kernel%rain_sum*kernel%size_ratio)*(xc*per_xr)
    rain_rain = 2*kernel%rain_sum
  end subroutine point_kernels

  pure subroutine stochastic_parameters(scheme, n, cells, margin, kernel)
    type(stochastic_t), intent(in) :: scheme
    integer, intent(in) :: n
    type(cells_t), intent(in) :: cells
    real(wp), intent(out) :: margin(lanes, 3)
    real(wp), intent(out) :: kernel(lanes, 2)  !< Kcc/xc and Krr/xr [m3 kg-1 s-1]
    real(wp) :: cloud_rain(lanes)

    margin(:n, :) = cells%host%tuning(:n, :)
    if (allocated(scheme%polynomial)) then
      call point_kernels(scheme%polynomial, cells%xc(:n), 1/cells%xr(:n), kernel(:n, 1), &
                         cloud_rain(:n), kernel(:n, 2))
    else
      call effective_kernels(scheme%tables, n, cells%xc, cells%xr, cells%host%dissipation, &
                             kernel(:, 1), cloud_rain, kernel(:, 2))
    end if
  end subroutine stochastic_parameters
end module warmrain_stochastic
