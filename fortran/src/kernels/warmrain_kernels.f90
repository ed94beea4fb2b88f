!> The register of collision kernels.
module warmrain_kernels
  use warmrain_constants, only: drop_radius, threshold_radius
  use warmrain_gravitational, only: hall_efficiency_table, long_efficiency, swept_volume
  use warmrain_kinds, only: dp, wp
  use warmrain_mass_table, only: init_mass_table, mass_table_t, mass_table_value
  use warmrain_pair_table, only: init_pair_table, pair_factor, pair_table_t
  use warmrain_polynomial_kernels, only: golovin, golovin_rules, long_golovin, &
                                         long_golovin_rules, polynomial_t
  use warmrain_settings, only: find_name, name_length, resolve_settings, rule_t, setting_t
  use warmrain_status, only: fail, status_bad_argument, status_not_initialised, succeed
  use warmrain_turbulence, only: turbulent_swept_volume
  implicit none
  private
  public :: init_kernel, init_table_kernel, set_efficiency, set_enhancement, require_kernel
  public :: kernel_value, kernel_in_turbulence, is_turbulent, kernel_dissipation
  public :: kernel_threshold_radius, stock_name, as_polynomial

  real(dp), parameter, public :: max_dissipation = 1.0_dp  !< [m2 s-3]

  character(len=name_length), parameter :: names(*) = [character(len=name_length) :: &
                                           "golovin", "long_golovin", "long", "hall", "turbulent"]
  integer, parameter :: golovin_id = 1, long_golovin_id = 2, long_id = 3, hall_id = 4, &
                        turbulent_id = 5, table_id = -1
  type(rule_t), parameter :: turbulent_rules(*) = [ &
                             rule_t("dissipation", 0.0_dp, 0.0_dp, max_dissipation), &
                             rule_t("rms_speed", 0.0_dp, 0.0_dp, 20.0_dp)]

  type, public :: kernel_t
    private
    integer :: id = 0
    logical :: stock = .false.  !< as published, so that a shipped calibration applies
    real(dp), allocatable :: constant(:)  !< in the order of the kernel's rules
    type(pair_table_t) :: efficiency, enhancement
    type(mass_table_t) :: table
  end type kernel_t

contains

  pure subroutine init_kernel(kernel, name, status, message, settings)
    type(kernel_t), intent(out) :: kernel
    character(len=*), intent(in) :: name
    integer, intent(out) :: status
    character(len=*), intent(out) :: message
    type(setting_t), intent(in), optional :: settings(:)
    type(rule_t), allocatable :: rules(:)
    integer :: id

    call find_name("kernel", name, names, id, status, message)
    if (status > 0) return
    select case (id)
    case (golovin_id)
      rules = golovin_rules
    case (long_golovin_id)
      rules = long_golovin_rules
    case (turbulent_id)
      rules = turbulent_rules
    case default
      allocate (rules(0))
    end select
    call resolve_settings(rules, settings, kernel%constant, status, message)
    if (status > 0) return
    if (id == hall_id .or. id == turbulent_id) kernel%efficiency = hall_efficiency_table()
    kernel%id = id
    kernel%stock = all(abs(kernel%constant - rules%default) <= 1.0e-6_dp*rules%default &
                       .or. rules%name == "dissipation")
  end subroutine init_kernel

  pure subroutine init_table_kernel(kernel, mass, values, status, message)
    type(kernel_t), intent(out) :: kernel
    real(dp), intent(in) :: mass(:)       !< rising [kg]
    real(dp), intent(in) :: values(:, :)  !< K(mass(i), mass(j)) [m3 s-1]
    integer, intent(out) :: status
    character(len=*), intent(out) :: message

    call init_mass_table(kernel%table, mass, values, status, message)
    if (status <= 0) kernel%id = table_id
  end subroutine init_table_kernel

  !> Replaces Hall's collision efficiencies in the "hall" or "turbulent" kernel.
  pure subroutine set_efficiency(kernel, radius, ratio, efficiency, status, message)
    type(kernel_t), intent(inout) :: kernel
    real(dp), intent(in) :: radius(:)         !< of the collector [m]
    real(dp), intent(in) :: ratio(:)          !< smaller radius over larger
    real(dp), intent(in) :: efficiency(:, :)  !< (radius, ratio)
    integer, intent(out) :: status
    character(len=*), intent(out) :: message

    if (kernel%id /= hall_id .and. kernel%id /= turbulent_id) then
      call fail(status_bad_argument, "only the hall and turbulent kernels take an efficiency", &
                status, message)
      return
    end if
    call init_pair_table(kernel%efficiency, "efficiency", radius, ratio, [0.0_dp], &
                         spread(efficiency, 3, 1), status, message)
    if (status <= 0) kernel%stock = .false.
  end subroutine set_efficiency

  !> Multiplies the "turbulent" kernel by a tabulated enhancement of the collision efficiency.
  pure subroutine set_enhancement(kernel, radius, ratio, dissipation, enhancement, status, message)
    type(kernel_t), intent(inout) :: kernel
    real(dp), intent(in) :: radius(:), ratio(:)   !< as for set_efficiency
    real(dp), intent(in) :: dissipation(:)        !< [m2 s-3]
    real(dp), intent(in) :: enhancement(:, :, :)  !< (radius, ratio, dissipation)
    integer, intent(out) :: status
    character(len=*), intent(out) :: message

    if (kernel%id /= turbulent_id) then
      call fail(status_bad_argument, "only the turbulent kernel takes an enhancement", &
                status, message)
      return
    end if
    call init_pair_table(kernel%enhancement, "enhancement", radius, ratio, dissipation, &
                         enhancement, status, message)
    if (status <= 0) kernel%stock = .false.
  end subroutine set_enhancement

  pure subroutine require_kernel(kernel, status, message)
    type(kernel_t), intent(in) :: kernel
    integer, intent(out) :: status
    character(len=*), intent(out) :: message

    call succeed(status, message)
    if (kernel%id == 0) then
      call fail(status_not_initialised, "the kernel is not initialised", status, message)
    end if
  end subroutine require_kernel

  !> K(x, y) [m3 s-1] for finite masses that are not negative [kg].
  elemental function kernel_value(kernel, x, y) result(rate)
    type(kernel_t), intent(in) :: kernel
    real(dp), intent(in) :: x, y
    real(dp) :: rate

    rate = kernel_in_turbulence(kernel, x, y, kernel_dissipation(kernel))
  end function kernel_value

  !> K(x, y) at another dissipation rate [m2 s-3] than the kernel's own.
  elemental function kernel_in_turbulence(kernel, x, y, dissipation) result(rate)
    type(kernel_t), intent(in) :: kernel
    real(dp), intent(in) :: x, y, dissipation
    real(dp) :: rate

    select case (kernel%id)
    case (golovin_id)
      rate = golovin(kernel%constant(1), x, y)
    case (long_golovin_id)
      rate = long_golovin(kernel%constant(1), kernel%constant(2), kernel%constant(3), x, y)
    case (long_id, hall_id, turbulent_id)
      rate = settling_kernel(kernel, radius(max(x, y)), radius(min(x, y)), dissipation)
    case (table_id)
      rate = mass_table_value(kernel%table, max(x, y), min(x, y))
    case default
      rate = 0
    end select
  contains
    pure function radius(mass) result(r)
      real(dp), intent(in) :: mass
      real(dp) :: r

      r = drop_radius(max(mass, 1.0e-30_dp))  ! the formulas divide by the radius
    end function radius
  end function kernel_in_turbulence

  pure function settling_kernel(kernel, large, small, dissipation) result(rate)
    type(kernel_t), intent(in) :: kernel
    real(dp), intent(in) :: large, small, dissipation
    real(dp) :: rate

    if (kernel%id == turbulent_id) then
      rate = turbulent_swept_volume(large, small, dissipation, rms_speed=kernel%constant(2))
    else
      rate = swept_volume(large, small)
    end if
    if (kernel%id == long_id) then
      rate = rate*long_efficiency(large, small)
    else
      rate = rate*pair_factor(kernel%efficiency, large, small, dissipation)
    end if
    if (allocated(kernel%enhancement%factor)) then
      rate = rate*pair_factor(kernel%enhancement, large, small, dissipation)
    end if
  end function settling_kernel

  pure function is_turbulent(kernel) result(turbulent)
    type(kernel_t), intent(in) :: kernel
    logical :: turbulent

    turbulent = kernel%id == turbulent_id
  end function is_turbulent

  pure function kernel_dissipation(kernel) result(dissipation)
    type(kernel_t), intent(in) :: kernel
    real(dp) :: dissipation  !< [m2 s-3]

    dissipation = 0
    if (is_turbulent(kernel)) dissipation = kernel%constant(1)
  end function kernel_dissipation

  !> The radius that parts cloud from rain: where the kernel jumps, if it does.
  pure function kernel_threshold_radius(kernel) result(radius)
    type(kernel_t), intent(in) :: kernel
    real(dp) :: radius  !< [m]

    radius = threshold_radius
    if (kernel%id == long_golovin_id) radius = kernel%constant(3)
  end function kernel_threshold_radius

  !> The kernel's name if it is as published, else blank.
  pure function stock_name(kernel) result(name)
    type(kernel_t), intent(in) :: kernel
    character(len=name_length) :: name

    name = ""
    if (kernel%stock) name = names(kernel%id)
  end function stock_name

  !> The kernel's coefficients, left unallocated unless it is a polynomial.
  pure subroutine as_polynomial(kernel, polynomial)
    type(kernel_t), intent(in) :: kernel
    type(polynomial_t), allocatable, intent(out) :: polynomial

    if (kernel%id == golovin_id) then
      polynomial = polynomial_t(0, real(kernel%constant(1), wp), real(kernel%constant(1), wp), 1)
    else if (kernel%id == long_golovin_id) then
      polynomial = polynomial_t(real(kernel%constant(1), wp), 0, real(kernel%constant(2), wp), 1)
    end if
  end subroutine as_polynomial
end module warmrain_kernels
