!> Physical constants, and the mass and radius of a water sphere.
module warmrain_constants
  use warmrain_kinds, only: dp
  implicit none
  private
  public :: drop_mass, drop_radius

  real(dp), parameter, public :: pi = 3.14159265358979323846_dp
  real(dp), parameter, public :: water_density = 1000.0_dp           !< [kg m-3]
  real(dp), parameter, public :: surface_air_density = 1.225_dp      !< [kg m-3]
  real(dp), parameter, public :: gravity = 9.80665_dp                !< [m s-2]
  real(dp), parameter, public :: dry_gas_constant = 287.05_dp        !< [J kg-1 K-1]
  real(dp), parameter, public :: freezing_point = 273.15_dp          !< [K]
  real(dp), parameter, public :: mass_per_radius_cubed = 4*pi*water_density/3  !< [kg m-3]
  !> Smaller drops are cloud, and the others rain [m].
  real(dp), parameter, public :: threshold_radius = 40.0e-6_dp
  !> X* [kg].
  real(dp), parameter, public :: threshold_mass = mass_per_radius_cubed*threshold_radius**3
  !> The radius of the mean mass of newly activated droplets [m].
  real(dp), parameter, public :: new_droplet_radius = 5.0e-6_dp

contains

  elemental function drop_mass(radius) result(mass)
    real(dp), intent(in) :: radius  !< [m]
    real(dp) :: mass                !< [kg]

    mass = mass_per_radius_cubed*radius**3
  end function drop_mass

  elemental function drop_radius(mass) result(radius)
    real(dp), intent(in) :: mass  !< [kg]
    real(dp) :: radius            !< [m]

    radius = (mass/mass_per_radius_cubed)**(1.0_dp/3)
  end function drop_radius
end module warmrain_constants
