!> The stochastic closure with given parameters (Collins and Khouider 2016, eq. 3).
module warmrain_stochastic
  use warmrain_cells, only: cells_t, coefficients_t, lanes
  use warmrain_effective_kernels, only: effective_kernels, effective_kernels_t, &
                                        init_effective_kernels
  use warmrain_kernels, only: kernel_t
  use warmrain_kinds, only: dp, wp
  use warmrain_settings, only: rule_t
  use warmrain_status, only: fail, status_bad_argument
  implicit none
  private
  public :: init_stochastic, stochastic_coefficients, stochastic_parameters, parameter_margin

  !> The upper bounds and |mu_1n| <= 1/2 keep every rate's sign. The defaults are the paper's
  !> best fit to its polluted cloud.
  type(rule_t), parameter, public :: stochastic_rules(*) = [ &
                                     rule_t("mu_1n", 0.49997_dp, -0.5_dp, 0.5_dp), &
                                     rule_t("mu_1m", 0.49904_dp, -1.0e6_dp, 0.5_dp), &
                                     rule_t("mu_4nc", 0.25_dp, -1.0e6_dp, 0.75_dp), &
                                     rule_t("size_ratio", 1.0_dp, 0.0_dp, 1.0_dp, .true.)]

  type, public :: stochastic_t
    real(wp) :: margin(3)  !< 1/2 - mu_1n, 1/2 - mu_1m, 3/4 - mu_4nc
    type(effective_kernels_t) :: kernels
  end type stochastic_t

contains

  pure subroutine init_stochastic(scheme, values, kernel, status, message)
    type(stochastic_t), intent(out) :: scheme
    real(dp), intent(in) :: values(size(stochastic_rules))
    type(kernel_t), intent(in) :: kernel
    integer, intent(inout) :: status
    character(len=*), intent(inout) :: message

    scheme%margin = parameter_margin([1, 2, 3], values(1:3))
    call init_effective_kernels(scheme%kernels, kernel)
    if (allocated(scheme%kernels%polynomial)) then
      scheme%kernels%polynomial%size_ratio = real(values(4), wp)
    else if (values(4) < 1) then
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
    real(wp) :: cloud_cloud(lanes), rain_rain(lanes), converting
    integer :: i

    call effective_kernels(scheme%kernels, n, cells%xc, cells%xr, cells%host%dissipation, &
                           cloud_cloud, k%accretion, rain_rain)
    do i = 1, n
      converting = 0.5_wp*cells%host%tuning(i, 1)  ! (1 - 2 mu_1n)/4
      k%cloud_loss(i) = (0.5_wp + converting)*cloud_cloud(i)
      k%birth(i) = converting*cloud_cloud(i)/cells%xc(i)
      k%autoconversion(i) = cells%host%tuning(i, 2)*cloud_cloud(i)
      k%rain_loss(i) = cells%host%tuning(i, 3)*rain_rain(i)
    end do
  end subroutine stochastic_coefficients

  pure subroutine stochastic_parameters(scheme, n, cells, margin, kernel)
    type(stochastic_t), intent(in) :: scheme
    integer, intent(in) :: n
    type(cells_t), intent(in) :: cells
    real(wp), intent(out) :: margin(lanes, 3)
    real(wp), intent(out) :: kernel(lanes, 2)  !< Kcc/xc and Krr/xr [m3 kg-1 s-1]
    real(wp) :: cloud_rain(lanes)

    margin(:n, :) = cells%host%tuning(:n, :)
    call effective_kernels(scheme%kernels, n, cells%xc, cells%xr, cells%host%dissipation, &
                           kernel(:, 1), cloud_rain, kernel(:, 2))
  end subroutine stochastic_parameters
end module warmrain_stochastic
