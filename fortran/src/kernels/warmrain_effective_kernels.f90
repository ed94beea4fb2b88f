!> The closure's Kcc, Kcr and Krr for a kernel that is not a polynomial.
!>
!> The kernel is averaged over two independent populations, each exponential in mass. The averages
!> are tabulated once. They are interpolated linearly in the logarithms of the two mean masses, and
!> in the fourth root of the dissipation rate.
module warmrain_effective_kernels
  use warmrain_constants, only: mass_per_radius_cubed
  use warmrain_kernels, only: is_turbulent, kernel_in_turbulence, kernel_t
  use warmrain_kinds, only: dp, wp
  use warmrain_turbulence, only: max_dissipation
  use warmrain_vector_math, only: quick_exp_array, quick_log_array
  implicit none
  private
  public :: init_effective_kernels, effective_kernels

  integer, parameter :: nodes = 88  !< mean radii from 0.5 um to 11.6 mm
  integer, parameter :: turbulent_levels = 25  !< dissipation rates at which a table is made
  real(dp), parameter :: first_mass = mass_per_radius_cubed*0.5e-6_dp**3  !< [kg]
  real(dp), parameter :: node_spacing = log(2.0_dp)/2  !< in ln(mass)
  integer, parameter :: chunk = 64  !< cells looked up at a time

  type, public :: effective_kernels_t
    !> ln(averaged kernel/collector's mean mass), by the mean mass of the collected drops, that of
    !> the collectors, and the dissipation rate.
    real(wp), allocatable :: log_table(:, :, :)
  end type effective_kernels_t

contains

  pure subroutine init_effective_kernels(effective, kernel)
    type(effective_kernels_t), intent(out) :: effective
    type(kernel_t), intent(in) :: kernel
    ! The quadrature has three points a doubling, from 2**-12 to 2**5 times each mean mass.
    integer, parameter :: below = 36, points = below + (3*nodes)/2 + 15
    real(dp), allocatable :: mass(:), mean(:), weight(:, :), values(:, :), averaged(:, :)
    real(dp) :: dissipation, per_mass
    integer :: levels, level, i, j

    levels = merge(turbulent_levels, 1, is_turbulent(kernel))
    allocate (effective%log_table(nodes, nodes, levels), mass(points), mean(nodes), &
              weight(points, nodes), values(points, points), averaged(points, nodes))
    mass(:) = [(first_mass*2**((i - below)/3.0_dp), i=1, points)]
    mean(:) = [(first_mass*exp((j - 1)*node_spacing), j=1, nodes)]
    do j = 1, nodes
      weight(:, j) = mass*exp(-min(mass/mean(j), 200.0_dp))
      weight(:, j) = weight(:, j)/sum(weight(:, j))
    end do
    do level = 1, levels
      dissipation = max_dissipation*(real(level - 1, dp)/(turbulent_levels - 1))**4
      do j = 1, points
        values(:j, j) = kernel_in_turbulence(kernel, mass(:j), mass(j), dissipation)
        values(j, :j - 1) = values(:j - 1, j)
      end do
      ! The sums are written out, because matmul rounds differently from one processor to the next.
      averaged(:, :) = 0
      do j = 1, nodes
        do i = 1, points
          averaged(:, j) = averaged(:, j) + values(:, i)*weight(i, j)
        end do
        do i = 1, nodes
          per_mass = max(sum(weight(:, i)*averaged(:, j))/mean(j), 1.0e-20_dp)
          effective%log_table(i, j, level) = real(log(min(per_mass, 1.0e12_dp)), wp)
        end do
      end do
    end do
  end subroutine init_effective_kernels

  !> Looks up the three kernels, each divided by the mean mass of its collectors [m3 kg-1 s-1].
  pure subroutine effective_kernels(effective, n, xc, xr, dissipation, cloud_cloud, cloud_rain, &
                                    rain_rain)
    type(effective_kernels_t), intent(in) :: effective
    integer, intent(in) :: n
    real(wp), intent(in) :: xc(n), xr(n)     !< mean masses [kg]
    real(wp), intent(in) :: dissipation(n)   !< [m2 s-3]
    real(wp), intent(out) :: cloud_cloud(n)  !< Kcc/xc
    real(wp), intent(out) :: cloud_rain(n)   !< Kcr/xr
    real(wp), intent(out) :: rain_rain(n)    !< Krr/xr
    integer :: i

    do i = 1, n, chunk
      call look_up(effective%log_table, min(chunk, n - i + 1), xc(i:), xr(i:), dissipation(i:), &
                   cloud_cloud(i:), cloud_rain(i:), rain_rain(i:))
    end do
  end subroutine effective_kernels

  pure subroutine look_up(table, n, xc, xr, dissipation, cloud_cloud, cloud_rain, rain_rain)
    real(wp), intent(in), contiguous :: table(:, :, :)
    integer, intent(in) :: n
    real(wp), intent(in) :: xc(n), xr(n), dissipation(n)
    real(wp), intent(out) :: cloud_cloud(n), cloud_rain(n), rain_rain(n)
    real(wp) :: cloud(chunk), rain(chunk), logs(chunk, 3), position, weight
    integer :: i, level

    call quick_log_array(n, xc, cloud)
    call quick_log_array(n, xr, rain)
    do i = 1, n
      if (size(table, 3) == 1) then
        logs(i, :) = at_level(table(:, :, 1), cloud(i), rain(i))
      else
        position = sqrt(sqrt(dissipation(i)/real(max_dissipation, wp)))*(turbulent_levels - 1)
        level = min(int(position), turbulent_levels - 2)
        weight = position - level
        logs(i, :) = (1 - weight)*at_level(table(:, :, level + 1), cloud(i), rain(i)) &
                     + weight*at_level(table(:, :, level + 2), cloud(i), rain(i))
      end if
    end do
    call quick_exp_array(n, logs(:, 1), cloud_cloud)
    call quick_exp_array(n, logs(:, 2), cloud_rain)
    call quick_exp_array(n, logs(:, 3), rain_rain)
  end subroutine look_up

  !> The logarithms of Kcc/xc, Kcr/xr and Krr/xr, from the table for one dissipation rate.
  pure function at_level(table, log_xc, log_xr) result(logs)
    real(wp), intent(in) :: table(nodes, nodes), log_xc, log_xr
    real(wp) :: logs(3), u, v
    integer :: i, j

    call find_node(log_xc, i, u)
    call find_node(log_xr, j, v)
    logs(1) = (1 - u)*table(i, i) + u*table(i + 1, i + 1)
    logs(2) = (1 - v)*((1 - u)*table(i, j) + u*table(i + 1, j)) &
              + v*((1 - u)*table(i, j + 1) + u*table(i + 1, j + 1))
    logs(3) = (1 - v)*table(j, j) + v*table(j + 1, j + 1)
  end function at_level

  !> The table's node just below a mass, and the interpolation weight of the node above.
  pure subroutine find_node(log_mass, node, weight)
    real(wp), intent(in) :: log_mass
    integer, intent(out) :: node
    real(wp), intent(out) :: weight
    real(wp) :: position

    position = 1 + (log_mass - real(log(first_mass), wp))*real(1/node_spacing, wp)
    position = min(max(position, 1.0_wp), real(nodes, wp))
    node = min(int(position), nodes - 1)
    weight = position - node
  end subroutine find_node
end module warmrain_effective_kernels
