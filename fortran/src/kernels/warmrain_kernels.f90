!> The register of collision kernels.
module warmrain_kernels
  use warmrain_air, only: air_from, air_rules, air_t
  use warmrain_constants, only: drop_radius, threshold_radius
  use warmrain_gravitational, only: hall_efficiency_table, long_efficiency, swept_volume
  use warmrain_kinds, only: dp
  use warmrain_mass_table, only: init_mass_table, mass_table_t, mass_table_value
  use warmrain_pair_table, only: init_pair_table, pair_factor, pair_table_t
  use warmrain_polynomial_kernels, only: golovin, golovin_rules, long_golovin, &
                                         long_golovin_rules, polynomial_t, polynomial_value
  use warmrain_settings, only: find_name, get_setting, is_given, name_length, resolve_settings, &
                               rule_t, setting_t, settings_t
  use warmrain_status, only: fail, status_bad_argument, status_not_initialised, succeed
  use warmrain_turbulence, only: turbulent_rules, turbulent_swept_volume
  implicit none
  private
  public :: init_kernel, init_table_kernel, set_efficiency, set_enhancement, require_kernel
  public :: kernel_value, kernel_in_turbulence, is_turbulent, kernel_dissipation
  public :: kernel_threshold_radius, kernel_name, published_name, as_polynomial, kernel_rules
  public :: kernel_air

  character(len=name_length), parameter, public :: kernel_names(*) = [ &
    character(len=name_length) :: "golovin", "long_golovin", "long", "hall", "turbulent"]
  integer, parameter :: golovin_id = 1, long_golovin_id = 2, long_id = 3, hall_id = 4, &
                        turbulent_id = 5, table_id = -1, unset_id = 0

  type, public :: kernel_t
    private
    integer :: id = unset_id
    !> True if no setting or table differs from the published one. A shipped calibration then
    !> applies. The dissipation rate may have any value.
    logical :: is_as_published = .false.
    type(polynomial_t), allocatable :: polynomial
    real(dp) :: dissipation = 0  !< [m2 s-3]
    real(dp) :: rms_speed = 0    !< [m s-1]
    type(air_t) :: air
    type(pair_table_t) :: efficiency, enhancement
    type(mass_table_t) :: table
  end type kernel_t

contains

  !> The settings of the kernel that has this position in kernel_names.
  pure function kernel_rules(id) result(rules)
    integer, intent(in) :: id
    type(rule_t), allocatable :: rules(:)

    allocate (rules(0))
    if (id == golovin_id) rules = golovin_rules
    if (id == long_golovin_id) rules = long_golovin_rules
    if (id == long_id .or. id == hall_id) rules = air_rules
    if (id == turbulent_id) rules = turbulent_rules
  end function kernel_rules

  pure subroutine init_kernel(kernel, name, status, message, settings)
    type(kernel_t), intent(out) :: kernel
    character(len=*), intent(in) :: name
    integer, intent(out) :: status
    character(len=*), intent(out) :: message
    type(setting_t), intent(in), optional :: settings(:)
    type(settings_t) :: chosen
    integer :: id

    call find_name("kernel", name, kernel_names, id, status, message)
    if (status <= 0) call resolve_settings(kernel_rules(id), settings, chosen, status, message)
    if (status > 0) return
    kernel%id = id
    kernel%air = air_from(chosen)
    if (id == golovin_id) kernel%polynomial = golovin(chosen)
    if (id == long_golovin_id) kernel%polynomial = long_golovin(chosen)
    if (id == hall_id .or. id == turbulent_id) kernel%efficiency = hall_efficiency_table()
    if (id == turbulent_id) then
      call get_setting(chosen, "dissipation", kernel%dissipation)
      call get_setting(chosen, "rms_speed", kernel%rms_speed)
    end if
    kernel%is_as_published = &
      all(abs(chosen%value - chosen%rule%default) <= 1.0e-6_dp*chosen%rule%default &
          .or. chosen%rule%name == "dissipation") &
      .and. .not. (is_given(chosen, "pressure") .or. is_given(chosen, "temperature"))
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
    if (status <= 0) kernel%is_as_published = .false.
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
    if (status <= 0) kernel%is_as_published = .false.
  end subroutine set_enhancement

  pure subroutine require_kernel(kernel, status, message)
    type(kernel_t), intent(in) :: kernel
    integer, intent(out) :: status
    character(len=*), intent(out) :: message

    call succeed(status, message)
    if (kernel%id == unset_id) then
      call fail(status_not_initialised, "the kernel is not initialised", status, message)
    end if
  end subroutine require_kernel

  !> K(x, y) [m3 s-1] for two drop masses [kg], which must be finite and not negative.
  elemental function kernel_value(kernel, x, y) result(rate)
    type(kernel_t), intent(in) :: kernel
    real(dp), intent(in) :: x, y
    real(dp) :: rate

    rate = kernel_in_turbulence(kernel, x, y, kernel_dissipation(kernel))
  end function kernel_value

  !> K(x, y) at a given dissipation rate [m2 s-3], in place of the kernel's own.
  elemental function kernel_in_turbulence(kernel, x, y, dissipation) result(rate)
    type(kernel_t), intent(in) :: kernel
    real(dp), intent(in) :: x, y, dissipation
    real(dp) :: rate

    select case (kernel%id)
    case (golovin_id, long_golovin_id)
      rate = polynomial_value(kernel%polynomial, x, y)
    case (long_id, hall_id, turbulent_id)
      rate = settling_kernel(kernel, radius(max(x, y)), radius(min(x, y)), dissipation)
    case (table_id)
      rate = mass_table_value(kernel%table, max(x, y), min(x, y))
    case default  ! not initialised, which an elemental function cannot report
      rate = 0
    end select
  contains
    pure function radius(mass) result(r)
      real(dp), intent(in) :: mass
      real(dp) :: r

      r = drop_radius(max(mass, 1.0e-30_dp))  ! the formulas divide by the radius
    end function radius
  end function kernel_in_turbulence

  !> The swept volume times the collision efficiency, times any turbulent enhancement [m3 s-1].
  pure function settling_kernel(kernel, large, small, dissipation) result(rate)
    type(kernel_t), intent(in) :: kernel
    real(dp), intent(in) :: large, small  !< radii [m]
    real(dp), intent(in) :: dissipation   !< [m2 s-3]
    real(dp) :: rate

    if (kernel%id == turbulent_id) then
      rate = turbulent_swept_volume(large, small, dissipation, kernel%rms_speed, kernel%air)
    else
      rate = swept_volume(large, small, kernel%air)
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

    dissipation = kernel%dissipation
  end function kernel_dissipation

  !> The air that the drops fall through. It is sea_level for a kernel that does not depend on air.
  pure function kernel_air(kernel) result(air)
    type(kernel_t), intent(in) :: kernel
    type(air_t) :: air

    air = kernel%air
  end function kernel_air

  !> The radius that separates cloud from rain. A piecewise polynomial changes its branch there.
  pure function kernel_threshold_radius(kernel) result(radius)
    type(kernel_t), intent(in) :: kernel
    real(dp) :: radius  !< [m]

    radius = threshold_radius
    if (allocated(kernel%polynomial)) radius = kernel%polynomial%threshold_radius
  end function kernel_threshold_radius

  !> The kernel's name in the register, or "table".
  pure function kernel_name(kernel) result(name)
    type(kernel_t), intent(in) :: kernel
    character(len=name_length) :: name

    name = "table"
    if (kernel%id > unset_id) name = kernel_names(kernel%id)
  end function kernel_name

  !> The kernel's name if it is as published, and otherwise a blank.
  pure function published_name(kernel) result(name)
    type(kernel_t), intent(in) :: kernel
    character(len=name_length) :: name

    name = ""
    if (kernel%is_as_published) name = kernel_name(kernel)
  end function published_name

  !> The kernel's coefficients, left unallocated unless it is a polynomial.
  pure subroutine as_polynomial(kernel, polynomial)
    type(kernel_t), intent(in) :: kernel
    type(polynomial_t), allocatable, intent(out) :: polynomial

    if (allocated(kernel%polynomial)) polynomial = kernel%polynomial
  end subroutine as_polynomial
end module warmrain_kernels
